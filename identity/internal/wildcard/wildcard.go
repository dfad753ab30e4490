// Package wildcard matches the patterns of Azure's roles, in which * stands for any text, slashes included.
package wildcard

// MatchFold reports whether text matches pattern, without regard to the case of ASCII letters.
func MatchFold(pattern, text string) bool {
	return match(pattern, text, func(p, t byte) bool { return lower(p) == lower(t) })
}

// Like reports whether text matches pattern, in which ? also stands for any one byte.
func Like(pattern, text string) bool {
	return match(pattern, text, func(p, t byte) bool { return p == '?' || p == t })
}

// match backs up only to the latest star, so no pattern takes more than quadratic time.
func match(pattern, text string, same func(p, t byte) bool) bool {
	p, t, star, resume := 0, 0, -1, 0
	for t < len(text) {
		switch {
		case p < len(pattern) && pattern[p] == '*':
			star, resume = p, t
			p++
		case p < len(pattern) && same(pattern[p], text[t]):
			p++
			t++
		case star >= 0:
			resume++
			p, t = star+1, resume
		default:
			return false
		}
	}
	for p < len(pattern) && pattern[p] == '*' {
		p++
	}
	return p == len(pattern)
}

func lower(c byte) byte {
	if 'A' <= c && c <= 'Z' {
		return c + 'a' - 'A'
	}
	return c
}
