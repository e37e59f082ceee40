"""From what a user posted to a plan that is sure to run. Every fault is found here, before there is a job."""
