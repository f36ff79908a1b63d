"""What is known of the coming days beyond a network's rates: planned work, seasons and ends."""
