"""What runs by itself: tracking, escalation and delivery."""
