"""Classifies grasps with a deployed model, and hands the result to the user's hook."""
