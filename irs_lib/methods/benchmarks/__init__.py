"""The two methods that the paper competes with, as we reconstruct them."""
