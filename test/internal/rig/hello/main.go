// Hello is the program in the images that tests build. It prints the file /greeting.
package main

import "os"

func main() {
	greeting, err := os.ReadFile("/greeting")
	if err != nil {
		panic(err)
	}
	_, _ = os.Stdout.Write(greeting)
}
