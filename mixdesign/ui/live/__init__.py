"""The parts of a page that edit the study cell by cell, and stay in step with colleagues."""
