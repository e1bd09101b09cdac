"""The descent on switching times: predict what each move does, and take the best mix of them."""
