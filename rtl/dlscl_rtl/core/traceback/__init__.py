"""What follows the CRC check: the chosen path is traced back, judged by the guard, and stored."""
