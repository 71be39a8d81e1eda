"""What Partition Rank and Model Builder share, and their larger parts."""
