"""The files that robots, ROS and motion capture write, each read into one kind of table."""
