"""Map styles, one module for each topic. They need no desktop, so they also run headless."""
