"""From order lines as they were booked to the demand that they stand for."""
