"""Ground elevation from any mix of raster files, § 24.53."""
