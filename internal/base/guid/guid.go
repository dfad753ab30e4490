// Package guid recognizes GUIDs in the form that Azure's APIs take.
package guid

import "github.com/google/uuid"

// Zero is the user name that goes with a registry token as the password.
const Zero = "00000000-0000-0000-0000-000000000000"

// Valid accepts only the form with dashes and no braces, in any letter case.
func Valid(text string) bool {
	return len(text) == len(Zero) && uuid.Validate(text) == nil
}
