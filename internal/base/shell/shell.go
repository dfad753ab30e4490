// Package shell keeps text as text in the commands that acre prints for people to paste.
package shell

import "strings"

// Quote returns text as one word of a POSIX shell, in which nothing is expanded.
func Quote(text string) string {
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
