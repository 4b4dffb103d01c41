"""From what is known of the subjects to the model that is tested."""
