package taskfile

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/acre-emulator/acre/internal/base/yamltree"
)

// decode reads YAML as Azure's older parser does. Unknown keys are ignored.
func decode(text string, into any) error {
	root, err := firstDocument(text)
	if root == nil {
		return err
	}
	_, untyped := into.(*map[string]any)
	loosen(root, untyped)
	err = root.Decode(into)
	if mismatch, ok := errors.AsType[*yaml.TypeError](err); ok {
		// The parser quotes the first letters of the value, which may be those of a secret, and names a type of ours.
		detail := regexp.MustCompile(`(?s)cannot unmarshal !!(\w+).* into (\[]|map|taskfile|)(.*)`)
		parts := detail.FindStringSubmatch(mismatch.Errors[0])
		if parts == nil {
			return err
		}
		line, _, _ := strings.Cut(mismatch.Errors[0], ":")
		wanted := map[string]string{"[]": "list", "map": "map", "taskfile": "map", "": parts[3]}[parts[2]]
		return fmt.Errorf("yaml: %s: found %s where %s is expected", line, strings.Replace(parts[1], "seq", "list", 1), wanted)
	}
	return err
}

// firstDocument is nil for a text that has none.
func firstDocument(text string) (*yaml.Node, error) {
	// Expanded, a value takes some hundred bytes however short it was.
	limits := yamltree.Limits{Subject: "a task's YAML", MaxBytes: maxText, FreeValues: 16 << 10, BytesPerValue: 16, RepeatedValues: 16 << 10, RepeatedKeys: true}
	for root, err := range yamltree.Documents(text, limits) {
		if err != nil {
			return nil, fmt.Errorf("yaml: %w", err)
		}
		return root.Expand(), nil
	}
	return nil, nil
}

// loosen lets the last of two equal keys win, keeps dates as text and, where no type says otherwise, takes yes and no for booleans.
func loosen(node *yaml.Node, untyped bool) {
	switch {
	case node.Kind == yaml.MappingNode:
		dropRepeatedKeys(node)
	case node.Tag == "!!timestamp":
		node.Tag = "!!str"
	case untyped && node.Kind == yaml.ScalarNode && node.Style == 0:
		switch strings.ToLower(node.Value) {
		case "y", "yes", "on":
			node.Tag, node.Value = "!!bool", "true"
		case "n", "no", "off":
			node.Tag, node.Value = "!!bool", "false"
		}
	}
	for i, child := range node.Content {
		if isKey := node.Kind == yaml.MappingNode && i%2 == 0; isKey && child.Kind == yaml.ScalarNode {
			if child.Tag != "!!merge" {
				child.Tag = "!!str"
			}
		} else {
			loosen(child, untyped)
		}
	}
}

func dropRepeatedKeys(mapping *yaml.Node) {
	var pairs []*yaml.Node
	places := map[string]int{}
	for i := 0; i+1 < len(mapping.Content); i += 2 {
		key, value := mapping.Content[i], mapping.Content[i+1]
		if at, seen := places[key.Value]; seen {
			pairs[at+1] = value
		} else {
			places[key.Value], pairs = len(pairs), append(pairs, key, value)
		}
	}
	mapping.Content = pairs
}

func mergeValues(file []byte, set map[string]string) (map[string]any, error) {
	var values map[string]any
	if err := decode(string(file), &values); err != nil {
		return nil, err
	}
	if values == nil {
		values = map[string]any{}
	}
	for name, value := range set {
		values[name] = value
	}
	if weigh(values) > maxText {
		return nil, errTooLarge
	}
	return values, nil
}
