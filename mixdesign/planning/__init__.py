"""What more stock is worth: sweeps, rankings and purchase advice."""
