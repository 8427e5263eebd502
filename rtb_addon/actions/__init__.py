"""What users do, without operators: each either happens whole or changes nothing."""
