package azureblob

// NewWithPatience is [New] with another limit on silence.
var NewWithPatience = newStore
