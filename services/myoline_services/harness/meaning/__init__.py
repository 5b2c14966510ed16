"""What each service's field must mean. Each check yields a `Remark`, or a fault in words that fails it."""
