"""nbgrader's settings for this folder. The instructor's notebooks are in source/."""

c = get_config()  # noqa: F821
c.CourseDirectory.course_id = "fmsg"
c.ExecutePreprocessor.timeout = 120
