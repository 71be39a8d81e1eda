"""What any view needs of the rows: scatters that draw quickly, selections, and shortlists."""
