"""What the notebooks need besides the mathematics. The only room that draws."""
