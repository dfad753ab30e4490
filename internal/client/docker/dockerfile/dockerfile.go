// Package dockerfile finds the images that the classic builder would pull for a Dockerfile.
//
// It reads only ARG, FROM and COPY --from, and leaves every error in the file for the engine to report.
package dockerfile

import (
	"cmp"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Base is an image that a build needs.
type Base struct {
	Name string
	// Platform is that of FROM --platform, or empty.
	Platform string
}

// Bases returns the images that a Dockerfile names, up to the end of the target stage if one is given.
func Bases(text string, buildArgs map[string]string, target string) []Base {
	var bases []Base
	args, stages := map[string]string{}, []string{}
	need := func(base Base, earlier []string) {
		if base.Name != "" && base.Name != "scratch" && !slices.Contains(earlier, strings.ToLower(base.Name)) && !slices.Contains(bases, base) {
			bases = append(bases, base)
		}
	}
	for _, words := range instructions(text) {
		switch flags, words, instruction := options(words[1:]), operands(words[1:]), strings.ToUpper(words[0]); {
		case instruction == "ARG" && len(stages) == 0: // only these reach a FROM
			declare(args, words, buildArgs)
		case instruction == "FROM" && len(words) > 0:
			if target != "" && slices.Contains(stages, strings.ToLower(target)) {
				return bases
			}
			need(Base{expand(words[0], args), expand(flags["platform"], args)}, stages)
			stages = append(stages, strings.ToLower(strings.Join(words[min(2, len(words)):], "")))
		case instruction == "COPY":
			if _, err := strconv.Atoi(flags["from"]); err != nil {
				need(Base{Name: flags["from"]}, stages)
			}
		}
	}
	return bases
}

// instructions returns the words of each instruction, without comments and with continued lines joined.
func instructions(text string) [][]string {
	text, escape := strings.TrimPrefix(text, "\ufeff"), `\`
	if regexp.MustCompile("(?i)\\A(#.*=.*\n)*#\\s*escape\\s*=\\s*`").MatchString(text) {
		escape = "`"
	}
	var all [][]string
	var pending strings.Builder
	for line := range strings.Lines(text) {
		if trimmed := strings.TrimSpace(line); trimmed == "" || trimmed[0] == '#' {
			continue
		}
		line, continued := strings.CutSuffix(strings.TrimRight(line, " \t\r\n"), escape)
		pending.WriteString(line)
		if words := strings.Fields(pending.String()); !continued && len(words) > 0 {
			all = append(all, words)
			pending.Reset()
		}
	}
	return all
}

func operands(words []string) []string {
	for len(words) > 0 && strings.HasPrefix(words[0], "--") {
		words = words[1:]
	}
	return words
}

func options(words []string) map[string]string {
	flags := map[string]string{}
	for _, word := range words[:len(words)-len(operands(words))] {
		name, value, _ := strings.Cut(word[len("--"):], "=")
		flags[name] = strings.Trim(value, `"'`)
	}
	return flags
}

func declare(args map[string]string, declarations []string, buildArgs map[string]string) {
	for _, declaration := range declarations {
		name, initial, _ := strings.Cut(declaration, "=")
		value, given := buildArgs[name]
		if !given {
			value = expand(initial, args)
		}
		args[name] = value
	}
}

// expand knows $NAME, ${NAME}, ${NAME:-default} and ${NAME:+instead}.
func expand(word string, args map[string]string) string {
	return os.Expand(strings.NewReplacer(`"`, "", "'", "").Replace(word), func(variable string) string {
		if name, instead, ok := strings.Cut(variable, ":+"); ok && args[name] != "" {
			return expand(instead, args)
		}
		name, fallback, _ := strings.Cut(variable, ":-")
		return cmp.Or(args[name], expand(fallback, args))
	})
}
