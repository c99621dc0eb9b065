"""What a schedule yields, scenario by scenario and period by period."""
