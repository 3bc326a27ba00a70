"""What a study asks for: its objectives, limits and requirements."""
