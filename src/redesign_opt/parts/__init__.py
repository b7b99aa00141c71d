"""A part made cheap: its sized designs, and their p_f at any model error."""
