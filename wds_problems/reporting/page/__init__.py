"""What the report says and draws. `contents` lists its sections."""
