"""Recording a plan, sending it to the publish targets, and what operators decide about it."""
