"""The accuracy gate: has any method become worse than its stored baseline?"""
