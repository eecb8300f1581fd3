"""The model for which a design is made: its terms, their moments, and the basis in which they are computed."""
