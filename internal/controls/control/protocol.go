package control

// Prefix begins the path of every control.
const Prefix = "/acre/v1"

// Error is a control's refusal or failure.
type Error struct {
	Status  int    `json:"-"`
	Code    string `json:"code"`
	Message string `json:"message"`
}

func (e *Error) Error() string { return e.Message }

// ErrorBody is the body of a response that carries an [Error].
type ErrorBody struct {
	Error *Error `json:"error"`
}
