"""From what a user gives a constructor to a domain."""
