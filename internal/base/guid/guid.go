// Package guid recognizes GUIDs in the form that Azure's APIs take.
package guid

import "github.com/google/uuid"

// Valid accepts only the form with dashes and no braces, in any letter case.
func Valid(text string) bool {
	const length = len("00000000-0000-0000-0000-000000000000")
	return len(text) == length && uuid.Validate(text) == nil
}
