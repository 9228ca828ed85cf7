"""Writing PDFs: fonts for most of the world's alphabets, and the layout of a page."""
