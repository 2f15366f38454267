dynamic: {}
