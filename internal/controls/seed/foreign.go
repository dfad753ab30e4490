package seed

import (
	"errors"
	"fmt"
	"strings"
)

const slashAdvice = "// does not begin a comment in a seed: use #, or leave it out of JSON"

// blameForeignLine names a Markdown fence or a // comment, if that is behind the error of parsing text.
// Both are fine inside a value, so it checks that the file fares otherwise without the line's foreign part.
func blameForeignLine(file, text string, failure error) error {
	end, number := 0, 0
	for line := range strings.Lines(text) {
		end, number = end+len(line), number+1
		if _, cause := foreignPart(line); cause != "" {
			if mistakeLine(failure) == number || faresOtherwise(file, text[:end], text[end:]) {
				return &Mistake{file, number, cause}
			}
			break // one try, so that a long file is not parsed once for each line
		}
	}
	return failure
}

// faresOtherwise reports whether the foreign part in start changes the outcome. Those in rest are left out, or they could hide that.
func faresOtherwise(file, start, rest string) bool {
	rest = withoutForeignParts(rest)
	_, with := parseText(file, start+rest)
	_, without := parseText(file, withoutForeignParts(start)+rest)
	return fmt.Sprint(with) != fmt.Sprint(without)
}

func withoutForeignParts(text string) string {
	var kept strings.Builder
	kept.Grow(len(text))
	for line := range strings.Lines(text) {
		if at, cause := foreignPart(line); cause != "" {
			line = line[:at] + "\n"
		}
		kept.WriteString(line)
	}
	return kept.String()
}

func mistakeLine(err error) int {
	if mistake, ok := errors.AsType[*Mistake](err); ok {
		return mistake.Line
	}
	return 0
}

// foreignPart returns where in a line the syntax of another language begins, and what to say of it.
func foreignPart(line string) (at int, cause string) {
	trimmed := strings.TrimSpace(line)
	switch {
	case strings.HasPrefix(trimmed, "```") || strings.HasPrefix(trimmed, "~~~"):
		return 0, "this line is a Markdown fence: keep only what lies between the fences"
	case strings.HasPrefix(trimmed, "/*"):
		return 0, "/* does not begin a comment in a seed: use #, or leave it out of JSON"
	}
	quoted := false
	for i, c := range line {
		startsWord := i == 0 || strings.IndexByte(" \t,{}[]", line[i-1]) >= 0
		switch {
		case c == '"':
			quoted = !quoted
		case quoted || !startsWord:
		case c == '#':
			return 0, ""
		case strings.HasPrefix(line[i:], "//"):
			return i, slashAdvice
		}
	}
	return 0, ""
}
