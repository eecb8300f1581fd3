"""What more stock is worth once there are measurements."""
