"""The mathematics: arrays in, arrays out. No file, database or Prefect."""
