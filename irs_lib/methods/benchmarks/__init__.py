"""The two methods that the paper competes with, as we reconstruct them, and WMMSE for the sum rate."""
