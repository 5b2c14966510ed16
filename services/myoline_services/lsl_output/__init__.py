"""The optional service that publishes the cleaned signal and the brake events to Lab Streaming Layer."""
