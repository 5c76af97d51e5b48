"""Track plans and circuit diagrams as SVG, laid out automatically."""
