"""A- and B-basis values of a material property, by the procedure of CMH-17-1G."""
