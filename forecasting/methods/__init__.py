"""The methods that see one pair at a time, and demand that is given or borrowed."""
