"""The field strength limit at a licensee's boundary, § 27.55(a)(4).

`outline` finds the test points, `holdings` says whose side is whose, `survey` predicts the field,
and `report` and `changes` draw the conclusions that `results` defines.
"""
