package seed

import (
	"encoding/json"
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding/unicode"
)

const clean = "groups:\n  - name: demo\n    location: westeurope\n    tags:\n      owner: Zoë/🙂\n      build: 007\n"

func utf16(order unicode.Endianness, mark unicode.BOMPolicy) string {
	text, _ := unicode.UTF16(order, mark).NewEncoder().String(strings.ReplaceAll(clean, "\n", "\r\n"))
	return text
}

func TestFilesAsPeopleSaveThemMeanTheSame(t *testing.T) {
	want := &Seed{Groups: []group{{Name: "demo", Location: "westeurope", Tags: textMap{{"owner", "Zoë/🙂"}, {"build", "007"}}}}}
	for name, text := range map[string]string{
		"clean":             clean,
		"byte-order mark":   "\ufeff" + clean,
		"CRLF":              strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":                strings.ReplaceAll(clean, "\n", "\r"),
		"UTF-16LE":          utf16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":          utf16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16LE, no mark": utf16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE, no mark": utf16(unicode.BigEndian, unicode.IgnoreBOM),
		"document markers":  "---\n" + clean + "---\n",
		"empty sections":    clean + "registries:\n",
		"merge key":         strings.Replace(clean, "location: westeurope", "<<: {location: westeurope}", 1),
		"JSON":              "\ufeff{\r\n\t\"groups\":[{\"name\":\"demo\",\"location\":\"westeurope\",\r\n\t\t\"tags\":{\"owner\":\"Zo\\u00eb\\/\\ud83d\\ude42\",\"build\":\"007\"}}]}",
	} {
		got, err := Parse("acre.yaml", []byte(text))
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if diff := cmp.Diff(want, got, cmpopts.IgnoreUnexported(Seed{})); diff != "" {
			t.Errorf("%s:\n%s", name, diff)
		}
	}
}

func TestMistakes(t *testing.T) {
	const registry = "registries:\n  - name: demo12\n    group: demo\n"
	for text, want := range map[string]string{
		"- a":                                           "f:1: a seed must be made of key: value pairs",
		clean + "registrys: []":                         `f:7: a seed has no "registrys": use $schema, principals, groups, deployments, registries, roleAssignments`,
		clean + "groups: []":                            `f:7: mapping key "groups" already defined at line 1`,
		clean + "---\n" + clean:                         "f:8: a second document",
		clean + "  - {name: DEMO, location: x}":         `f:7: "DEMO" is under groups twice`,
		clean + "  -\n":                                 "f:7: this entry of groups is empty",
		"groups:\n  name: demo":                         "f:2: groups must be a list",
		"groups:\n  - name: demo":                       "f:2: an entry of groups needs location",
		"groups:\n\t- name: demo":                       "f:2: this line is indented with a tab",
		"groups:\n  - name:\u00a0demo\n    location: x": "f:2: a no-break space",
		"# nothing\n":                                   "f:1: the file is empty",
		"groups:\n  - name: Zo\xeb":                     "f:2: this line is neither UTF-8 nor UTF-16",
		"groups: &a\n  - <<: *a":                        "f:1: ",

		"```yaml\n" + clean + "```\n":     "f:1: this line is a Markdown fence",
		"Here it is:\n\n```json\n{}\n```": "f:3: this line is a Markdown fence",
		clean + "```":                     "f:7: this line is a Markdown fence",
		"// demo\n" + clean:               "f:1: // does not begin a comment",
		"/* demo */\n{}":                  "f:1: /* does not begin a comment",
		"{\n \"$schema\": \"a // b\", // one\n \"groups\": [] // two\n}": "f:2: // does not begin a comment",
		registry + "    adminUserEnabled: true // for CI":                "f:4: // does not begin a comment",
		"$schema: |\n  // text\ngroups: 1":                               "f:3: groups must be a list",
		"deployments: [{name: a, template: b}]":                          "f:1: a deployment needs either group",
		registry + "    tasks: [{name: build}]":                          "f:4: a task needs either cmd or file",
		registry + "    tasks: [{name: build, file: a}]":                 "f:4: file lies in the task's context",

		registry + "    adminUserEnabled: maybe":              "f:4: adminUserEnabled must be true or false",
		"principals: !!null [a]":                              "f:1: an entry of principals must be made of key: value pairs",
		registry + "    tokens: ''":                           "f:4: tokens must be a list",
		registry + "    tags: {[a]: b}":                       "f:4: a key must be a single value",
		registry + "    sku: !!int Basic":                     "f:4: cannot decode !!str `Basic` as a !!int",
		registry + "    sku: {name: Basic}":                   "f:4: sku must be a single value",
		registry + "    tokens: [{name: ci-token}]":           "f:4: a token needs either scopeMap or actions",
		registry + "    images: [{name: 'App:1', from: a}]":   `f:4: "App:1" is not repository:tag`,
		"roleAssignments:\n  - {principal: bob, role: Owner}": `f:2: "bob" is not under principals`,
	} {
		if _, err := Parse("f", []byte(text)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: %v, want %s", text, err, want)
		}
	}
}

type schemaNode struct {
	Properties map[string]schemaNode
	Items      *schemaNode
	Required   []string
}

func compareWithSchema(t *testing.T, shape reflect.Type, node schemaNode) {
	var keys, required []string
	for field := range shape.Fields() {
		key := field.Tag.Get("yaml")
		if key != "" {
			keys = append(keys, key)
		}
		if field.Tag.Get("seed") == "required" {
			required = append(required, key)
		}
		if items := node.Properties[key].Items; items != nil && field.Type.Elem().Kind() == reflect.Struct {
			compareWithSchema(t, field.Type.Elem(), *items)
		}
	}
	if slices.Sort(keys); !slices.Equal(keys, slices.Sorted(maps.Keys(node.Properties))) || !slices.Equal(required, node.Required) {
		t.Errorf("%s has %v and requires %v; the schema differs", shape, keys, required)
	}
}

func TestSchemaAgreesWithTheParserAndTheExample(t *testing.T) {
	var root schemaNode
	if err := json.Unmarshal([]byte(Schema), &root); err != nil {
		t.Fatal(err)
	}
	compareWithSchema(t, reflect.TypeFor[Seed](), root)

	example, err := os.ReadFile("../../../examples/acre.yaml")
	if err != nil {
		t.Fatal(err)
	}
	var document any
	if err := yaml.Unmarshal(example, &document); err != nil {
		t.Fatal(err)
	}
	if err := jsonschema.NewCompiler().MustCompile("seed.schema.json").Validate(document); err != nil {
		t.Error(err)
	}
}

// UnmarshalYAML lets the library decode a seed, for comparison.
func (t *textMap) UnmarshalYAML(node *yaml.Node) error {
	var texts map[string]string
	err := node.Decode(&texts)
	*t = textMap{}
	for key, text := range texts {
		*t = append(*t, [2]string{key, text})
	}
	return err
}

func FuzzParse(f *testing.F) {
	f.Add(clean)
	f.Add(`{"registries":[{"name":"a","group":"b","tokens":[{"name":"c","actions":["d"]}],"images":[{"name":"e","from":"f"}]}]}`)
	f.Add("registries:\n- &a {name: a, group: 1.0, adminUserEnabled: yes, tags: {a: ~, 1: !!binary YQ==}, sku: b}\n- {<<: [*a, {location: c}], name: b, sku: , images: []}")
	f.Add("a: &a {<<: *a}\ngroups: [*a]")
	f.Add("groups: [&a {<<: [*a], name: {}}]")
	f.Fuzz(func(t *testing.T, text string) {
		got, err := Parse("f", []byte(text))
		if err != nil && !strings.HasPrefix(err.Error(), "f:") {
			t.Errorf("the error names no place: %v", err)
		}
		var want Seed
		if err == nil && got.root.Expand().Decode(&want) == nil {
			if diff := cmp.Diff(&want, got, cmpopts.IgnoreUnexported(Seed{}), cmpopts.IgnoreTypes(freeform{}), cmp.Transformer("map", textMap.toMap)); diff != "" {
				t.Errorf("the library decodes it otherwise:\n%s", diff)
			}
		}
	})
}
