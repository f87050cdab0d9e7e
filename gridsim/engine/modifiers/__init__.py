"""All that changes a step of a model, behind the one interface of `base.Modifier`."""
