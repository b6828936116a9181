"""Many independent runs of several algorithms on several problems, and their statistics."""
