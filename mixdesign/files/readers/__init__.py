"""From files to problems, designs and measurements."""
