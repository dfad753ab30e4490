// Package shell keeps text as text in the commands that acre prints for people to paste.
package shell

import "strings"

// Quote returns text as one word of a POSIX shell, in which nothing is expanded.
func Quote(text string) string {
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

// Word is [Quote] for people to read: it leaves out the quotes where no shell needs them.
func Word(text string) string {
	const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-./:@,"
	if text != "" && strings.Trim(text, plain) == "" {
		return text
	}
	return Quote(text)
}
