"""The document for an event, drafted from the contract's own figures. Private."""
